"""Mathematics on a system. It knows no view's settings, and draws nothing."""
