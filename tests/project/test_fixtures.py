def test_the_real_data_are_found_from_any_working_folder(real_data, tmp_path, monkeypatch):
    """With a relative BENCH_DATA, tests on real recordings would otherwise be skipped."""
    before = real_data()
    monkeypatch.chdir(tmp_path)
    assert real_data() == before
