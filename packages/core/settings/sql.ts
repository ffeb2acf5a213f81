/** The settings of DataFrames. */
export const sqlSettings = {};
