"""Many runs side by side, at a fixed step."""
