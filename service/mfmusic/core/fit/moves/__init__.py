"""What a term may propose, how a change is settled, and which bodies are admitted."""
