def test_importing_exporting_and_dropping_a_file(window):
    window("files.there_and_back")
