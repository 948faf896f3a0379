"""A pretrained multilingual encoder, and the small heads that read trees from its vectors."""
