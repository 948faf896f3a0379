"""What a client and the daemon must agree on."""
