"""From trees to quality scores."""
