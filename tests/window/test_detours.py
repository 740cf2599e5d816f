def test_escape_the_sidebar_a_second_village_and_the_dialogs_of_a_saved_file(window):
    window("detours.taken")
