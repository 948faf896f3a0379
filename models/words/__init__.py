"""Words: their forms, ids and classes, and the segments that punctuation cuts them into."""
