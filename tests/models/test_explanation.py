from etiqueta.models.explanation import Explanation, Part


def test_small_parts_print_as_one_line_and_still_add_up():
    parts = [Part(f"f{n}", n, 0) for n in range(30, -10, -1)] + [Part("shared", 3, 3)]
    explanation = Explanation(["a"], 0, "X", "Y", 423, 3, parts, ["a note"])
    verdict, *lines, note = str(explanation).splitlines()
    assert (verdict, note) == ("'a' is X rather than Y, by 420.00", "  a note")
    assert len(lines) == 16 and "f30" in lines[0] and "26 smaller parts" in lines[-2]
    assert sum(float(line.split()[0]) for line in lines) == 420
    assert repr(explanation) == f"<Explanation: {verdict}>"
