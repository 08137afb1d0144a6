# What the drivers for Dalli and Rails share.
require 'json'
require 'logger'
require 'openssl'
require 'set'
require 'uri' # Dalli uses it without loading it.
require 'digest/sha2'
require 'dalli'

Dalli.logger.level = Logger::FATAL
INPUT = JSON.parse($stdin.read.force_encoding('UTF-8'), symbolize_names: true)

# A case's options, with text that spells a Ruby literal or class as Ruby itself reads it.
def options_of(given)
  literal = /\A(nil|false|:[a-z"].*|'.*'|\d+_\d{3}|(OpenSSL)?(::)?Digest::\w+)\z/
  given[:behaviors].to_h do |name, value|
    [name.to_s.delete(':').to_sym, value.is_a?(String) && value.match?(literal) ? eval(value) : value]
  end
end

# Makes each server of a Dalli client note its position when it is asked, and never connect.
def stub_servers(client, given)
  client.send(:ring).servers.each_with_index do |server, position|
    alive = !given.fetch(:down, []).include?(given[:servers][position])
    server.define_singleton_method(:alive?) { alive }
    server.define_singleton_method(:request) do |*|
      $asked = position
      nil
    end
  end
end

# For each key, the position of the server that the block's request went to, if any.
def positions
  INPUT[:keys].map do |key|
    $asked = nil
    yield key
    $asked
  rescue Dalli::RingError
    nil
  end
end
