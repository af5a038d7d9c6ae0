"""The proof that every plan passes before it is called a success."""
