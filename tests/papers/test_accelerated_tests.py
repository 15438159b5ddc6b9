import repairkit as rk


def test_every_verdict():
    table = rk.papers.ledger("accelerated_tests").table
    assert table.loc[table["verdict"] != "reproduces", "verdict"].to_dict() == {
        "Optimum number of failures": "cannot be checked",
        "Estimate of shape": "differs",
        "Estimate of scale": "differs",
        "Estimate of acceleration": "differs",
    }
    assert (table["verdict"] == "reproduces").sum() == 1 + 6 + 12
    assert ((table["reason"] == "") == (table["verdict"] == "reproduces")).all()
