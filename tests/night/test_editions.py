"""Two nights whose data differs by one late answer."""

from nights import by_name, page

import cellbounds

KEYS = '[data]\nfile = "d.csv"\nvalue = "n"\n{}\n[[table]]\nvariables = ["town"]\n'


def test_a_late_answer_is_a_caution_until_the_earlier_edition_is_audited(server, tmp_path):
    folder, out = tmp_path / "releases/towns", tmp_path / "out"
    folder.mkdir(parents=True)

    def night(ash, keys=""):
        (folder / "d.csv").write_text(f"town,n\nOak,4321\nAsh,{ash}\n")
        (folder / "release.toml").write_text('accept = ["nothing-sensitive"]\n' + KEYS.format(keys))
        said = server.night(folder.parent, out)[1]
        return by_name(out)["towns"], " ".join(said.split())

    night(870)
    counts, said = night(871)
    assert counts["cautions"] == {"editions": 1} and "`earlier`" in said and cellbounds.verify(out / "towns")
    assert "name it as `earlier`" in page(out) and "The data gained 1 row and lost 0" in page(out)
    assert "town=Ash 870 871" in page(out) and "871" not in said + (out / "summary.json").read_text()
    assert night(871, "# the same data")[0]["cautions"] == {"editions": 1}

    (folder / "before.csv").write_text("town,n\nAsh,871\nOak,4321\n")
    counts, _ = night(872, 'earlier = "before.csv"')
    assert not counts["cautions"] and counts["unsafe"] == 1
    assert not night(900)[0]["cautions"] and "The data gained 28 rows" in page(out)
