def test_building_tiles_beside_the_session(window):
    window("tiles.building")
