"""Result objects: their frames, their wording and their plots."""
