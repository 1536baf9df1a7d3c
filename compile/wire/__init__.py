"""What is done for every sample off the wire: decoding frames and following their clock."""
