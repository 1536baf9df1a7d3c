"""What the feet do on the ground: plates, contacts and the kind of activity."""
