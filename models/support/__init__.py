"""What the rest stands on: compiling, model files, shards and lazy imports."""
