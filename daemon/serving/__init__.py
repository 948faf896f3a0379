"""What answers requests: streams, ingestion, queries and upkeep."""
