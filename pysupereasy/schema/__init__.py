"""What a model may say, checked key by key. Nothing is computed or read here."""
