/** Made-up trips in the TLC's present layout. As in the real files, they come in time order and crowd a few zones. */
import type { DataFrame, Session } from 'firesteel/sql';
import { ZONE_ID_MAX, type Centroid } from './inputs.js';

const SCHEMA =
  'tpep_pickup_datetime timestamp, tpep_dropoff_datetime timestamp, passenger_count long, trip_distance double, PULocationID int, DOLocationID int, fare_amount double';

const START = Date.UTC(2024, 0, 1);
const DAY_SECONDS = 86_400;
const MILES_PER_DEGREE = 61;

/** Zones wind outwards from Midtown, the busiest first. */
export const CENTROIDS: readonly Centroid[] = Array.from({ length: ZONE_ID_MAX }, (_, index) => {
  const [radius, angle] = [0.008 * Math.sqrt(index), 2.4 * index];
  return { id: index + 1, lat: 40.755 + radius * Math.sin(angle), lon: -73.98 + radius * Math.cos(angle) };
});

/** Uniform numbers that depend only on the trip, so that any number of partitions gives the same trips. */
function randomFor(trip: number): () => number {
  let state = Math.imul(trip, 0x2c1b3c6d);
  return () => {
    let bits = (state = (state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}

/** The busiest zone has a twentieth of the trips, and the busiest twenty have three fifths. Zone 264 is "unknown". */
function zone(random: () => number): number {
  const rank = random() < 0.92 ? -18 * Math.log(1 - random()) : (ZONE_ID_MAX + 12) * random();
  return Math.min(ZONE_ID_MAX + 1, 1 + Math.floor(rank));
}

function trip(index: number, count: number, days: number): unknown[] {
  const random = randomFor(index);
  const even = ((index + random()) / count) * days;
  // Evenings have four times the trips of the small hours.
  const day = even + (0.6 / (2 * Math.PI)) * (Math.sin(2 * Math.PI * even - 0.5) + Math.sin(0.5));
  const pickup = START + 1000 * Math.floor(day * DAY_SECONDS);
  const [from, to] = [zone(random), zone(random)];
  const [a, b] = [from, to].map((id) => CENTROIDS[Math.min(id, ZONE_ID_MAX) - 1]);
  const miles = (0.3 + MILES_PER_DEGREE * Math.hypot(a.lat - b.lat, a.lon - b.lon)) * (1 + 0.4 * random());
  const distance = random() < 0.015 ? 0 : Math.round(100 * miles) / 100;
  const passengers = random() < 0.05 ? null : 1 + Math.floor(4 * random() ** 4);
  const dropoff = pickup + 1000 * Math.round(120 + 280 * miles);
  return [new Date(pickup), new Date(dropoff), passengers, distance, from, to, Math.round(30 + 35 * miles) / 10];
}

export function generatedTrips(session: Session, count: number, days: number): DataFrame {
  const rows = session.context.range(count).map((index) => trip(index, count, days));
  return session.createDataFrame(rows, SCHEMA);
}
