"""The law of W under independence. docs/glossary.md defines the words used here."""
