/** The settings of the pages, the event log and the terminal. */
export const monitoringSettings = {};
