"""What every layer needs: errors, notes, progress and array helpers."""
