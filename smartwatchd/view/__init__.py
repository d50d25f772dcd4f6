"""What people are shown. The page, the API and the terminal are renderings of these."""
