const express = require('express');
const session = require('express-session');
const { DataTypes } = require('sequelize');
const { temporaryDatabase, temporarySchema } = require('../database');
const { options } = require('../process');

/** What both versions of the page start from: an app with a session, and a database with an account and a post. */
async function createHost() {
  const { postgresUrl } = options();
  const db = postgresUrl ? await temporarySchema(postgresUrl) : temporaryDatabase();
  const define = (tableName, columns) => db.define(tableName, columns, { tableName, timestamps: false });
  const Account = define('account', { name: DataTypes.TEXT });
  const Post = define('post', { title: DataTypes.TEXT, body: DataTypes.TEXT, comments: DataTypes.INTEGER });
  await db.sync();
  await Account.create({ name: 'Ada' });
  await Post.create({ title: 'Tea & biscuits', body: 'A sentence of the post. '.repeat(40), comments: 3 });

  // A store in memory, so that no network hides the difference; wrapped, so that express-session does not warn of it.
  const { get, set, touch, destroy } = session.MemoryStore.prototype;
  const store = Object.assign(new session.Store(), { sessions: {}, get, set, touch, destroy });
  const app = express().use(session({ store, secret: 'benchmark', resave: false, saveUninitialized: false }));
  const signIn = (req, res) => res.json((req.session.userId = 1));
  return { app, db, Account, Post, signIn };
}

module.exports = { createHost };
