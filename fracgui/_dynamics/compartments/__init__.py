"""What the equations say of compartments and the flows between them."""
