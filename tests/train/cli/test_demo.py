def test_the_demo_trains_exports_screens_and_reports(cli, tmp_path):
    text = cli("demo", "--output", tmp_path).stdout
    for backend in ("tflite", "onnx"):
        healthy, murmur, talking = text.split(f"--backend {backend}")[1].split(str(tmp_path / "new"))[1:4]
        assert "murmur: absent" in healthy
        assert "murmur: present" in murmur
        assert "inconclusive: Voices" in talking
    assert "af: yes" in text.split("fibrillation.jpg")[-1]
    assert {path.suffix for path in (tmp_path / "exported").glob("finding1-murmur.*")} == {".onnx", ".tflite"}
    assert "Motif" in (tmp_path / "report.html").read_text()
