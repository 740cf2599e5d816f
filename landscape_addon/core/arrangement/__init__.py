"""Learning how things are arranged, and arranging more alike (Emilien 2014, chapter 6; Cruz 2015, chapter 3)."""
