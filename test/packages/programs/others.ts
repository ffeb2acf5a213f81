// Other packages, each set up as its README shows: the driver's answer, or a warning that names the line.
import axios from 'axios';
import currency from 'currency.js';
import dotenv from 'dotenv';
import Handlebars from 'handlebars';
import countries from 'i18n-iso-countries';
import i18next from 'i18next';
import { enableMapSet, produce } from 'immer';
import { marked } from 'marked';
import { all, create } from 'mathjs';
import Mustache from 'mustache';
import numeral from 'numeral';
import 'numeral/locales/de.js';
import pluralize from 'pluralize';
import slugify from 'slugify';
import validator from 'validator';
import * as yup from 'yup';
import { run } from './lib/check.js';

axios.defaults.baseURL = 'http://127.0.0.1:1/api';
axios.defaults.headers.common['X-Job'] = 'orders';
Mustache.escape = (text) => `<${text}>`;
Mustache.tags = ['[[', ']]'];
dotenv.populate(process.env, dotenv.parse('TAX_RATE=0.2'));
const math = create(all, { number: 'BigNumber', precision: 5 });
const euros = (value) => currency(value, { symbol: '€', separator: '.', decimal: ',' });

Handlebars.registerHelper('loud', (text) => text.toUpperCase());
marked.use({ breaks: true });
numeral.locale('de');
pluralize.addIrregularRule('cactus', 'cactuses');
slugify.extend({ '☢': 'radioactive' });
enableMapSet();
yup.setLocale({ number: { min: 'too small' } });

run(async ({ sc, same, told }) => {
  await i18next.init({ lng: 'de', resources: { de: { translation: { hi: 'hallo' } } } });
  countries.registerLocale({ locale: 'xx', countries: { DE: 'Tyskland' } });

  await same('axios', '/a', (url) => [axios.getUri({ url }), axios.defaults.headers.common['X-Job']]);
  await same('mustache', 'a', (name) => Mustache.render('[[name]]', { name }));
  await same('dotenv', 100, (n) => n * Number(process.env.TAX_RATE));
  await same('mathjs', '1 / 3', (text) => math.evaluate(text).toString());
  await same('currency.js', 1234.5, (n) => euros(n).format());
  await same('validator', 'a@b.de', (text) => validator.isEmail(text));

  const warned = {
    handlebars: () => Handlebars.compile('{{loud a}}')({ a: 'b' }),
    marked: () => marked.parse('a\nb'),
    numeral: () => numeral(1234.5).format('0,0.0'),
    pluralize: () => pluralize('cactus'),
    slugify: () => slugify('a ☢'),
    immer: () => produce(new Set([1]), (draft) => void draft.add(2)).size,
    yup: () => {
      try {
        return yup.number().min(2).validateSync(1);
      } catch (error) {
        return error.message;
      }
    },
    i18next: () => i18next.t('hi'),
    'i18n-iso-countries': () => countries.getName('DE', 'xx'),
  };
  for (const [name, f] of Object.entries(warned))
    await told(name, new RegExp(`others\\.[jt]s:\\d+ may set up ${name}.*sc\\.setUp`), () => sc.range(1).map(f));

  await sc.setUp(async () => {
    Handlebars.registerHelper('loud', (text) => text.toUpperCase());
    marked.use({ breaks: true });
    numeral.locale('de');
    pluralize.addIrregularRule('cactus', 'cactuses');
    slugify.extend({ '☢': 'radioactive' });
    enableMapSet();
    yup.setLocale({ number: { min: 'too small' } });
    await i18next.init({ lng: 'de', resources: { de: { translation: { hi: 'hallo' } } } });
    countries.registerLocale({ locale: 'xx', countries: { DE: 'Tyskland' } });
  });
  for (const [name, f] of Object.entries(warned)) await same(`${name}, with setUp`, 0, f);
});
