-- Repeat visits, and the limits of a distance that was recorded as a band.
ALTER TABLE inputs.surveys ADD COLUMN visit_id VARCHAR;
ALTER TABLE inputs.counts ADD COLUMN visit_id VARCHAR;
ALTER TABLE inputs.detections ADD COLUMN distance_from_m DOUBLE;
ALTER TABLE inputs.detections ADD COLUMN distance_to_m DOUBLE;
