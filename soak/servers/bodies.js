// A layer with the default limits, which binds and measures whatever it is sent.
const express = require('express');
const { FastApplication, Model, pikoRouter } = require('piko-express');
const { answerErrors, listen } = require('./probe');

class Entry extends Model {
  text = '';
  amount = 0;
  items = [];
}

const application = new FastApplication().listen('POST', '/', (request) => {
  const body = request.getParsedBody();
  const files = Object.values(request.getUploadedFiles()).flat();
  return { valid: new Entry().bind(body).isValid(), length: JSON.stringify(body).length, files: files.length };
});

const layer = pikoRouter(application);
layer.ready.then(() => listen(express().use(layer, answerErrors)));
