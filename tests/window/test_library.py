def test_choosing_exemplars_from_the_library(window):
    window("library.choosing")
