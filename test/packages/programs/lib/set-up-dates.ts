// Imported only for its effect, and with no function in it.
import dayjs from 'dayjs';
import 'dayjs/locale/de.js';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import { Settings } from 'luxon';

dayjs.extend(customParseFormat, { parseTwoDigitYear: Number });
const zone = ['Asia', 'Tokyo'].join('/');
Settings.defaultZone = zone;
Settings.defaultLocale = 'fr';
