def test_the_viewport_shows_what_is_being_worked_on(window):
    window("viewport.habits")
