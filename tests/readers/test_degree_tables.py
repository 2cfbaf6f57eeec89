from fractions import Fraction

import pandas
import pytest

import gpuages
from gpuages import InputError

TABLE = "1,0.5\n2,0.25\n4,1250.125\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        ("Poids mesurés\r\n\r\ndegré;poids\r\n" + TABLE.replace(",", ";").replace(".", ",")).encode(
            "cp1252"
        ),
        TABLE.replace(",", " ").replace(".", ","),
        TABLE.replace(",", "\t"),
        '\ufeff"degree","weight"\n"1","0,5"\n"2","0,25"\n"4","1.250,125"\n',
        "weight,degree\n1/2,1\n25%,2\n1.250125E3,4.0\n",
        ",degree,weight\n0,0,0\n1,1,0.5\n2,2,0.25\n3,4,1250.125\n",
    ],
    ids=repr,
)
def test_weight_tables_as_people_save_them(saved, content):
    assert gpuages.read_table(saved(content)) == {1: 0.5, 2: 0.25, 4: 1250.125}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q,w\n1,1\n2,1\n3,-0.5\n", "line 4: the weight of degree 3 is -0.5"),
        ("1,nan\n2,1\n", "line 1: the weight of degree 1 is 'nan'"),
        ("1,1\n2,\n", "line 2: expected two columns"),
        ("1,0,5\n2,0,25\n", "decimal commas"),
        ("1;1,500\n2;2\n", "a decimal or a thousand"),
        ("1,1\n1,2\n", "line 2.*another weight"),
        ("1.5,1\n", "whole number"),
        ("l,1\n2,1\n", "line 1: the degree is 'l'"),
        ("1,1e999999999\n", "exponent"),
        ("degree,weight\n", "no rows"),
    ],
)
def test_bad_weight_tables(saved, content, message):
    with pytest.raises(InputError, match=message):
        gpuages.read_table(saved(content))


def test_weights_beyond_the_range_of_floats(saved):
    assert gpuages.read_table(saved("1 1e-400\n200 3e372\n")) == {
        1: Fraction(1, 10**400),
        200: 3 * 10**372,
    }


FRAME = pandas.DataFrame({"degree": [1, 2, 4], "count": [7, 8, 9], "weight": [0.5, 0.25, 1250.125]})


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False, sep="\t"),
        FRAME[["degree", "weight"]].to_string(),
        FRAME.set_index("degree")["weight"].to_csv(),
        pandas.Series([0.5, 0.25, 1250.125], [1, 2, 4]).to_csv(),
        '"q" "w"\n"1" 1 0.5\n"2" 2 0.25\n"3" 4 1250.125\n',
        '"V1" "V2"\n"1" 1 0.5\n"2" 2 0.25\n"3" 4 1250.125\n',
        '"","Var1","Freq"\n"1","1",0.5\n"2","2",0.25\n"3","4",1250.125\n',
        '"";"k";"w"\n"1";1;0,5\n"2";2;0,25\n"3";4;1250,125\n',
        '"x"\n"1" 0.5\n"2" 0.25\n"4" 1250.125\n',
    ],
    ids=repr,
)
def test_tables_from_pandas_and_r(saved, content):
    assert gpuages.read_table(saved(content)) == {1: 0.5, 2: 0.25, 4: 1250.125}


def test_the_header_says_which_of_several_columns_is_meant(saved):
    path = saved("q,weight,probability,note\n1,3,0.5,a\n2,4,0.25,b\n")
    assert gpuages.read_table(path) == {1: 3, 2: 4}
    assert gpuages.read_table(path, noun="probability") == {1: 0.5, 2: 0.25}
    with pytest.raises(InputError, match="Head the two with 'degree' and 'attraction'"):
        gpuages.read_table(path, noun="attraction")
