ALTER TABLE inputs.estimates ADD COLUMN young_per_pair DOUBLE;
ALTER TABLE inputs.harvest ADD COLUMN hunter_days DOUBLE;
