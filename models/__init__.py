"""The mathematics: text, tokens, classes, chunks, trees and scores."""
