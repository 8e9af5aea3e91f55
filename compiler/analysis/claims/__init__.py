"""What a paper says, judged against what follows from its model."""
