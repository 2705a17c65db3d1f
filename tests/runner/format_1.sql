-- A database of format version 1, from synthetic counts. Frozen: never edit it.

CREATE TABLE fertility("year" INTEGER, births DOUBLE, cbr DOUBLE, gfr DOUBLE, tfr DOUBLE, mac DOUBLE, grr DOUBLE, nrr DOUBLE);
COMMENT ON TABLE fertility IS 'Made by lifesql run: fertility';
INSERT INTO fertility VALUES
    (2020, 60.0, NULL, 0.06, 2.1, 32.5, 1.024390243902439, 0.2483370288248337);

CREATE TABLE fertility_rates("year" INTEGER, age DOUBLE, n DOUBLE, births DOUBLE, exposure DOUBLE, asfr DOUBLE);
COMMENT ON TABLE fertility_rates IS 'Made by lifesql run: fertility_rates';
INSERT INTO fertility_rates VALUES
    (2020, 0.0, 15.0, 0.0, 1000.0, 0.0),
    (2020, 15.0, 35.0, 60.0, 1000.0, 0.06),
    (2020, 50.0, 15.0, 0.0, 1000.0, 0.0),
    (2020, 65.0, 15.0, 0.0, 1000.0, 0.0);

CREATE TABLE life_expectancy("year" INTEGER, sex VARCHAR, age DOUBLE, ex DOUBLE);
COMMENT ON TABLE life_expectancy IS 'Made by lifesql run: life_expectancy';
INSERT INTO life_expectancy VALUES
    (2020, 'female', 0.0, 19.999999999999996),
    (2020, 'female', 65.0, 20.000000000000004);

CREATE TABLE lifetables("year" INTEGER, sex VARCHAR, age DOUBLE, n DOUBLE, deaths DOUBLE, exposure DOUBLE, mx DOUBLE, ax DOUBLE, qx DOUBLE, px DOUBLE, lx DOUBLE, dx DOUBLE, nLx DOUBLE, Tx DOUBLE, ex DOUBLE, note VARCHAR);
COMMENT ON TABLE lifetables IS 'Made by lifesql run: lifetables';
INSERT INTO lifetables VALUES
    (2020, 'female', 0.0, 15.0, 50.0, 1000.0, 0.05, 6.571172983964848, 0.5276334472589853, 0.4723665527410147, 100000.0, 52763.34472589853, 1055266.8945179705, 1999999.9999999995, 19.999999999999996, NULL),
    (2020, 'female', 15.0, 35.0, 50.0, 1000.0, 0.05, 12.638711920844884, 0.8262260565495549, 0.17377394345044506, 47236.65527410147, 39028.15541171159, 780563.1082342317, 944733.1054820293, 19.999999999999996, NULL),
    (2020, 'female', 50.0, 15.0, 50.0, 1000.0, 0.05, 6.571172983964848, 0.5276334472589853, 0.4723665527410147, 8208.499862389875, 4331.079079217677, 86621.58158435352, 164169.99724779752, 20.0, NULL),
    (2020, 'female', 65.0, NULL, 50.0, 1000.0, 0.05, 20.0, 1.0, 0.0, 3877.4207831721997, 3877.4207831721997, 77548.415663444, 77548.415663444, 20.000000000000004, NULL);

CREATE TABLE problems("year" INTEGER, sex VARCHAR, age DOUBLE, severity VARCHAR, problem VARCHAR, detail VARCHAR);
COMMENT ON TABLE problems IS 'Made by lifesql run: problems';
INSERT INTO problems VALUES
    (NULL, NULL, NULL, 'note', 'columns', 'synthetic.csv: read year; sex; age; n; deaths; exposure; births. Keys: year, sex.');

CREATE TABLE runs(run_id INTEGER, format_version INTEGER, lifesql_version VARCHAR, run_at TIMESTAMP, keys VARCHAR[], "options" JSON, inputs STRUCT("role" VARCHAR, path VARCHAR, sha256 VARCHAR)[]);
COMMENT ON TABLE runs IS 'Made by lifesql run: runs';
INSERT INTO runs VALUES
    (1, 1, '0.1.0', '2026-12-21 06:24:42', ['year', 'sex'], '{"method": "standard", "on_invalid": "error", "radix": 100000.0, "ax_method": "constant", "infant_rule": "andreev_kingkade", "ax_unit": "years", "closeout": "constant", "overflow": "constant"}', [{'role': 'file', 'path': 'synthetic.csv', 'sha256': '635f5de11b9e49b44f76cb453f01ed44cf52057048e704ced9fa97a91169afc8'}]);
