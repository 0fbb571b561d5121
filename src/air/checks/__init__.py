"""What `air verify` holds results against: a fresh elimination, and numerical integration."""
