"""What every other layer uses: checks, scales, sets, results and parallel work."""
