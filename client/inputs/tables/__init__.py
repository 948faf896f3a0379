"""Tables, of which one column is the text and the others are carried along."""
