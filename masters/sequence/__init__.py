"""In which order one provider sees patients, and when (Shehadeh, Cohn and Epelman)."""
