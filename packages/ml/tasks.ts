/** What runs on executors. It travels by name. */
export { findMoments, logisticLoss, queryToBlocks, rocStretch } from './blocks.js';
