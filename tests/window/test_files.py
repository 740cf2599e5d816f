def test_importing_exporting_and_dropping_a_file(window):
    window("files.there_and_back")


def test_the_adaptive_mesh_and_an_export_for_an_engine(window):
    window("files.for_games")
