"""What a competent user would write in vectorised NumPy. The tests also compare with these."""
