"""What running unattended needs: job summaries, metrics, and noticing and announcing arrivals."""
