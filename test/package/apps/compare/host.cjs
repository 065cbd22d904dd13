const express = require('express');
const { Controller, Module, pikoRouter } = require('piko-express');

class PriceController extends Controller {
  viewAction() {
    return { price: 5 };
  }
}

const modules = { shop: { class: Module, controllerMap: { price: PriceController } } };
exports.app = express()
  .use(pikoRouter({ modules, routes: { 'GET /price': 'shop/price/view' } }))
  .get('/price', (_req, res) => res.json({ price: 4 }));

const difference = { method: 'GET', url: '/price', guest: false, where: 'body.price', before: 4, after: 5 };
exports.expected = { same: false, proven: false, differences: [difference], unproven: [], calls: [] };
