"""The law of W under independence. docs/glossary.md defines design and mode."""
